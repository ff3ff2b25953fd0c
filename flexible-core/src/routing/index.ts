export * from "./alternatives";
export * from "./explain";
export * from "./filter-choice";
export * from "./filter-index";
export * from "./filters";
export * from "./wording";
