"""The .xlsx file itself, and the workbooks of frePPLe."""
