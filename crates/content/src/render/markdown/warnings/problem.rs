//! Each way in which Moodle damages a text, in words.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Problem {
    ListNeedsBlankLine,
    ListParenthesis,
    ListLost,
    ListNesting,
    FenceLanguage,
    FenceIndented,
    FenceLost,
    CodeLost,
    BecomesCode,
    BecomesHeading,
    HeadingLost,
    QuoteLost,
    RuleLost,
    TableLost,
    IndentedTerm,
    InRawBlock,
    Unclosed,
    BecomesTag,
    NoElement,
    ExtraCells,
    NoBreakSpace,
    LinkLost,
    LinkWithSpace,
    EmphasisLost,
    Strikethrough,
    TaskList,
    Alert,
    BackslashBreak,
    BackslashShown,
    SingleDollars,
    BareEnvironment,
    MathFence,
    DelimitersEaten,
    DelimitersHidden,
    FormulaMarkup,
    FormulaBackslash,
    Braces,
    Emoticon,
    EmoticonInTag,
    Tangle,
}

impl Problem {
    /// Whether the `html` mode has the problem too, and so is no cure for it.
    pub fn is_in_html_mode(self) -> bool {
        matches!(self, Self::LinkWithSpace | Self::NoElement | Self::ExtraCells | Self::NoBreakSpace)
    }

    /// What goes wrong, and what helps short of the other mode.
    #[rustfmt::skip]
    pub fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::ListNeedsBlankLine => ("Moodle runs this list into the text before it", "put a blank line before the list"),
            Self::ListParenthesis => ("Moodle does not take `1)` for a list item", "write `1.`"),
            Self::ListLost => ("Moodle does not take this for a list item", "line it up with the other items, and put a space after its marker"),
            Self::ListNesting => ("Moodle puts this item on another level of the list", "indent each level, and all that belongs to an item, by four spaces"),
            Self::FenceLanguage => ("Moodle sees no code block here, because of what follows the fence", "name the language in one word of letters and digits, such as `cpp`"),
            Self::FenceIndented => ("Moodle sees no code block at this indent", "start the fence in the first column; in a list, put a blank line before it and indent it by four spaces"),
            Self::FenceLost => ("Moodle sees no code block here", "close it with the very same fence, at the same indent"),
            Self::CodeLost => ("Moodle does not show this as code", "put blank lines around it and use a fence"),
            Self::BecomesCode => ("Moodle shows this as a code block", "indent it less, or indent each level of the list around it by four spaces"),
            Self::BecomesHeading => ("Moodle takes this rule for an underline, and makes a heading of the line above", "put a blank line between them"),
            Self::HeadingLost => ("Moodle does not take this for a heading", "start it in the first column, outside any list"),
            Self::QuoteLost => ("Moodle does not take this for a quote", "put a blank line before it"),
            Self::RuleLost => ("Moodle does not draw this rule", "start it in the first column"),
            Self::TableLost => ("Moodle does not take this for a table", "put blank lines around it, and start all of its rows with `|`"),
            Self::IndentedTerm => ("Moodle garbles a definition list whose term is indented", "start the term in the first column"),
            Self::InRawBlock => ("Moodle shows Markdown inside an HTML element as it is typed", "add `markdown=\"1\"` to the element"),
            Self::Unclosed => ("Moodle finds no end to this element, and shows its tag as text", "close it, and write `&lt;` for any `<` in it that starts no tag"),
            Self::BecomesTag => ("Moodle takes this for an HTML tag, so it does not show", "write `&lt;` for the `<`"),
            Self::NoElement => ("a browser takes this for an HTML tag, so it does not show", "put it in backticks, or write `&lt;` for the `<`"),
            Self::ExtraCells => ("this row has more cells than the header, so its end does not show", "write `\\|` for a `|` in a cell, also in code, or add a column to the header"),
            Self::NoBreakSpace => ("a no-break space follows this marker, so it may start no heading or list item", "retype the space"),
            Self::LinkLost => ("Moodle does not read this link or image as it is meant", "write it as `[text](address \"title\")`, with `%20` for a space"),
            Self::LinkWithSpace => ("an address with a space makes no link or image", "write `%20` for the space"),
            Self::EmphasisLost => ("Moodle does not read this emphasis as it is meant", "use `<em>` or `<strong>`"),
            Self::Strikethrough => ("Moodle shows the tildes of `~~text~~`", "write `<del>text</del>`"),
            Self::TaskList => ("Moodle shows `[ ]` and `[x]` as typed, not as boxes", "write ☐ or ☑"),
            Self::Alert => ("Moodle shows this alert as a plain quote, with its marker", "write a title such as `**Note**`"),
            Self::BackslashBreak => ("Moodle shows this backslash and breaks no line", "end the line with `<br>`"),
            Self::BackslashShown => ("Moodle shows this backslash", "leave it out, and write `&lt;` for a `<`"),
            Self::SingleDollars => ("Moodle does not typeset maths between single dollars", "write `$$…$$`"),
            Self::BareEnvironment => ("Moodle does not typeset an environment with no delimiters around it", "put it in `<div>$$…$$</div>`"),
            Self::MathFence => ("Moodle shows a `math` fence as code", "write `<div>$$…$$</div>`"),
            Self::DelimitersEaten => ("Moodle's Markdown removes the backslashes around this formula, so it is not typeset", "put the paragraph in `<p>…</p>`, where no Markdown is read"),
            Self::DelimitersHidden => ("Moodle does not notice maths with doubled backslashes unless the text has other maths", "put the paragraph in `<p>…</p>` with single backslashes"),
            Self::FormulaMarkup => ("Moodle reads part of this formula as Markdown or HTML, which breaks it", "put it in `<div>…</div>`, with a space after each `<` in it"),
            Self::FormulaBackslash => ("Moodle's Markdown removes a backslash from this formula", "put it in `<div>…</div>`"),
            Self::Braces => ("Moodle's maths filter shows the HTML tags between this `{` and the next `}` as text", "outside code, write `&#123;` for the brace"),
            Self::Emoticon => ("Moodle turns part of this text into an emoticon", "put it in `<span class=\"nolink\">…</span>`"),
            Self::EmoticonInTag => ("Moodle finds an emoticon in this address or description, which breaks the link or image", "write one of its characters as an entity, such as `&#45;` for `-` or `&#40;` for `(`"),
            Self::Tangle => ("this is nested too deeply, or leaves too much unclosed, for the preview to follow Moodle", "simplify it"),
        }
    }
}
