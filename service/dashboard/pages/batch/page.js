import { pageHead } from "../../ui/parts.js";

export const batchPage = () => pageHead({ title: "Batch" });
