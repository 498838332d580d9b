"""The data portal: publishing a report, and serving it as files, pages and CKAN's API."""
