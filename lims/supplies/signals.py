from django.dispatch import Signal

# A record that holds follow from has changed. Sent inside the transaction. Arguments: ``holds``,
# the codes of those that it may cause, and ``runs``, a condition on the runs that it bears on.
evidence_changed = Signal()

# A solution's or a reference material's values were corrected. Sent inside the transaction.
# Arguments: ``sources``, those records; the ``user`` and the ``reason``.
values_corrected = Signal()
