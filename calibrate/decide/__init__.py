"""From runs to findings. Nothing here words them."""
