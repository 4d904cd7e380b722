"""What a study's report says, as a page and as a workbook. Its pictures and the PDF need Qt, and are in `ui`."""
