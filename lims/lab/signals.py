from django.dispatch import Signal

# An oil's profile was saved. Sent inside the transaction. Argument: ``oil``.
oil_changed = Signal()
# A line of the scope covers less than it did ``before``.
scope_narrowed = Signal()
