from django.dispatch import Signal

# Which results stand for these samples, or how they are reviewed, may have changed.
# Sent inside the transaction. Argument: ``samples``, their ids.
results_changed = Signal()
