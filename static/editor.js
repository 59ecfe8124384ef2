// A record with a few fields and one grid: an oil's profile, or a specification.
import { gridForm, setup } from "./entry.js";

const form = document.getElementById("editor");
const fields = () => ({ fields: Object.fromEntries(new FormData(form)) });

gridForm(form, { ...setup, askOnLeaving: true, extras: fields });
