"""What people see of a response.

Each model's folder describes a response as a `document.Document`. The command line prints its main parts,
`report` makes all of it a page, and `export` writes the design as CSV.
"""

from wareopt_toolkit.reports.describe import prepare_request

__all__ = ["prepare_request"]
