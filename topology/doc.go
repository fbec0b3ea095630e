// Package topology holds a network of routers and routes traffic over it.
package topology
