"""What passes between the engine, the hub and the app: events one way, and requests the other."""
