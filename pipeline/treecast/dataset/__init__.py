"""From runs to what is learned from: sampling, records and splits."""
