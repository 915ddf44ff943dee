"""From a result store to statistics, tables, figures and a page."""
