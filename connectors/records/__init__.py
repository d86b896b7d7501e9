"""Reads records that are not our events, such as orders, clicks and database changes, as events.

`mapping` says which field is which, `formats` turns bytes into values, `decoder` joins the two, and `rows` gathers
single memberships into hyperedges. The Kafka service and the file commands use the same parts.
"""
