"""From a fit to a folder of results, with a report for a reader who is no statistician."""
