import { pageHead } from "../../ui/parts.js";

export const batchesPage = () => pageHead({ title: "Batches" });
