"""Transcripts, as annotation tools, spreadsheets and recognisers save them."""
