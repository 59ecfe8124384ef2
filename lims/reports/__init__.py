"""Documents that pages and API hand out: the QC report, the journals, labels."""
