"""What a long run needs beyond threads: its finished chunks kept on disk, and other machines."""
