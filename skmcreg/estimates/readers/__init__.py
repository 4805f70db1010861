"""Read a fitted model. A reader only proposes, and the model must confirm.

Another library is recognized by the module of a class, and is never imported.
"""
