"""What a job gives: results and their rows, ranked or written back to the graph.
And a whole view, for another library, a file or a new graph.

It may import temporal alone.
"""
