"""The method `best`: any number of hops, and files split between routes.

It plans with time reversed. Every station then holds its own data and hands it towards the
gateway, so that a transfer need only say how long it may last: it takes whatever is there.
"""
