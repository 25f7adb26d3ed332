"""One member's valuation as a workbook of live formulas, for an auditor. Start with `member.py`."""
