"""Maps of events and of rates, on coastlines and borders that ship with the package."""
