from django.dispatch import Signal

# A run's date, instrument, method or oil profile is being corrected. Both are sent inside the
# transaction, with both instruments and the run's samples locked.

# The records are still as they were. Argument: ``run``.
run_moving = Signal()

# The run is saved and queued at its new place, and all that it gave is still at the old one.
# Arguments: ``run``, and ``old``, a copy of it as it was, which must not be saved.
run_moved = Signal()
