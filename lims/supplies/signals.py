from django.dispatch import Signal

# A record that holds follow from has changed. Sent inside the transaction. Arguments: ``hold``,
# the code of the hold that it may cause, and ``runs``, a condition on the runs that it bears on.
papers_changed = Signal()
