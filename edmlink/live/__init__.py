"""What a recording means so far. Clients work it out, so that no port ever waits for it."""
