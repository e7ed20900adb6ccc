import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/.*/", "build/", "dist/"] },
  {
    // Older than the linter, and they do not pass as they are. Add no file here.
    ignores: [
      "service/dashboard/docs.js",
      "service/dashboard/pages/binder/form.js",
      "service/dashboard/pages/job/page.js",
    ],
  },
  js.configs.recommended,
  { languageOptions: { globals: globals.browser } },
];
