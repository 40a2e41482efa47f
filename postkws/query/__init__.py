"""From keywords to the queries that the searches take."""
