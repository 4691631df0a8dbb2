"""A pack's workbook, in which inputs are values and every divisor and level is a formula."""
