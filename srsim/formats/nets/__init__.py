"""GreatSPN's and PIPE's files as the fields of a net. Not public."""

from srsim.formats.nets._reading import read_net as read_net
