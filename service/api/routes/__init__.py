"""The routes, one module a resource. `service.api.app` mounts them."""
