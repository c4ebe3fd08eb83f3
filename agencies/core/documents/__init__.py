"""What a page, a PDF and the API all show: blocks, charts and reports."""
