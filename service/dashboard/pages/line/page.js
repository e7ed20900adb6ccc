import { pageHead } from "../../ui/parts.js";

export const linePage = () => pageHead({ title: "Line" });
