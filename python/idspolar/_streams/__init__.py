"""Files of symbols, read and written piece by piece in constant memory."""
