from django.dispatch import Signal

# What samples' results are computed from has changed: a density, or the analytes ordered.
# Sent inside the transaction, with the rows locked. Arguments: ``ids``, and ``method`` if only one.
inputs_changed = Signal()

# Something that protocols print was saved. Sent inside the transaction. Argument: ``samples``,
# a queryset of those that it is printed for.
details_changed = Signal()
