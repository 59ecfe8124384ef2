from django.dispatch import Signal

# An oil's profile was saved. Sent inside the transaction. Argument: ``oil``.
oil_changed = Signal()
