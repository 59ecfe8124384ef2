"""What every app uses: errors, exact storage, translation and the task queue."""
