// The order in which a newcomer needs them; any other tag comes last.
const TAGS = ["Binders", "Reports", "Jobs", "Masks", "Batches", "Active plans", "Policies"];
const rank = (tag) => (TAGS.includes(tag) ? TAGS.indexOf(tag) : TAGS.length);

SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  defaultModelsExpandDepth: 0,
  tagsSorter: (first, second) => rank(first) - rank(second),
  // By default, Swagger UI shows the API's description to a public validator.
  validatorUrl: null,
});
