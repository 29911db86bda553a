from .folder import generate as generate
from .workers import cluster_mapper as cluster_mapper
