"""What the command line shows of a response.

Each model's folder describes a response as a `document.Document`. `terminal` prints its main parts, `report`
writes all of it as a page, and `export` writes the design as CSV.
"""

from wareopt_toolkit.reports.describe import prepare_request

__all__ = ["prepare_request"]
