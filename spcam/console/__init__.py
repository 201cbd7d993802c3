"""`spcam console`: one window for a bench. It only shows things; `jobs` do the work elsewhere."""
