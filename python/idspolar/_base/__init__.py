"""What every other package uses: argument checks, files and progress bars."""
