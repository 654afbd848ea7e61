"""What files and pipes may hold, read and written piece by piece in constant memory."""
