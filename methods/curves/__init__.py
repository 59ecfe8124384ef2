"""The engine for methods with a calibration curve: the four juice standards and a lab's own."""
