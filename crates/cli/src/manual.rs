//! The manual page and shell completions, both made from the flags' own help.

use std::io::Write;

use clap::CommandFactory;
use clap_mangen::Man;

use crate::args::Cli;
use crate::destination::Destination;
use crate::failure::Outcome;

pub(crate) fn completions(shell: clap_complete::Shell) -> Outcome {
    // The generator panics if a write fails, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "drawlot", &mut script);
    Ok(Destination::stdout()?.write_all(&script)?)
}

/// One page, with a section for each command.
pub(crate) fn man() -> Outcome {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let (mut page, man) = (Vec::new(), Man::new(cli.clone()));
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    writeln!(page, ".SH DESCRIPTION")?;
    verbatim(&mut page, &cli.clone().term_width(72).render_help().to_string())?;
    for command in cli.get_subcommands() {
        writeln!(page, ".SH \"DRAWLOT {}\"", command.get_name().to_uppercase())?;
        verbatim(&mut page, &command.clone().term_width(72).render_long_help().to_string())?;
    }
    writeln!(page, ".SH \"EXIT STATUS\"\n0 on success, 1 for a failure, 2 for wrong usage.")?;
    Ok(Destination::stdout()?.write_all(&page)?)
}

fn verbatim(page: &mut Vec<u8>, text: &str) -> Outcome {
    writeln!(page, ".nf")?;
    for line in text.lines() {
        writeln!(page, "\\&{}", line.replace('\\', "\\e").replace('-', "\\-"))?;
    }
    Ok(writeln!(page, ".fi")?)
}
