"""Other people's armatures: recognising their hands, tracking with them, and keying them."""
