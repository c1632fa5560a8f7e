// Starts Swagger UI on /docs.

const domNode = document.getElementById("schema-browser");
// No validator: its badge would be fetched from another host.
SwaggerUIBundle({ domNode, url: domNode.dataset.schema, deepLinking: true, validatorUrl: null });
