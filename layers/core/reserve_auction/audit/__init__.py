"""An independent check of a published result. It shares no logic with the engine."""
