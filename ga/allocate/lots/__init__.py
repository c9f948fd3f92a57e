"""The heuristics for a book with lots. They decide what ships, and leave the drawing to a flow."""
